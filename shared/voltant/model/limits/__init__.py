"""The limits: rules that a route either keeps or breaks, and that add no time and no stop to it.

Each is one class here. The evaluator, the encoding, the reasons for unserved orders and the live day go through
`LIMITS`, and name none of them.
"""

from voltant.model.limits.limit import Limit
from voltant.model.limits.orders import ORDER_LIMITS
from voltant.model.limits.vehicles import VEHICLE_LIMITS

# In the sequence in which they are named, when several rule an order out.
LIMITS: tuple[Limit, ...] = (*VEHICLE_LIMITS, *ORDER_LIMITS)
