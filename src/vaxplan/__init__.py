"""Where a limited number of vaccine doses does the most good, how sure that is, and who benefits.

The names in ``__all__``, which ``__init__.pyi`` lists, are the public interface. They are imported
on first use, so that ``vaxplan --help`` is instant. Modules inside the package may change.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
