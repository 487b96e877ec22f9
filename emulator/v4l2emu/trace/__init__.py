"""The trace: every call and its outcome, as JSON lines. Internal.

`plain` makes the lines, `file` stores them and `reading` reads them back. The live view (`rows`,
`terminal`), the `advice` and the `report` know only lines, so a stored trace gives the same.
"""
