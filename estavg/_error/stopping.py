"""When `samples="auto"` has drawn enough. It never looks at the clock."""

import math

from .law import ErrorLaw, Noise

# In root MSEs.
STEADY = Noise(estimate=0.1, root_mse=0.06)


def is_steady(law: ErrorLaw) -> bool:
    """Tell whether another seed would hardly move the average or its error."""
    return law.noise is not None and all(
        noise <= limit * math.sqrt(law.mse)
        for noise, limit in zip(law.noise, STEADY, strict=True)
    )
