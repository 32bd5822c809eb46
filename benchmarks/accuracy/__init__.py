"""How close the approximations for general queues come to long runs of the simulator."""
