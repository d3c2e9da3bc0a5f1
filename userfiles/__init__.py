"""Files as users save them: the one place that decodes text and splits tables.

Private to this distribution. It stands apart because `solver` and `analysis` both need it and
import neither each other nor `doe`. On import it loads only the standard library, so workers can afford it.
"""

__all__: list[str] = []
