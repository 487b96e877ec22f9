"""Controls, as the kernel's control framework has them. They know nothing of a card."""
