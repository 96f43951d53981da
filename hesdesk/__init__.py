"""HES Desk: edit hierarchies of decision tables, and learn safer ones from data.

The commands and the file formats are the public interface. The subpackages are internal.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
