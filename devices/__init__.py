"""The bundled device models. Internal."""
