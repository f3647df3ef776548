from .cells import heat_map as heat_map
from .graph import life_cycle as life_cycle
from .ternary import triangle as triangle
