"""Reports, drawn from a stored result alone.

:mod:`.pages` turns a result into a :class:`.document.Document` of words, tables and
:mod:`.charts`. :mod:`.html` and :mod:`.images` show that as a page, in a notebook or as files.
"""
