"""First-come queues on any number of servers, as Markov chains over the phases of their arrivals and services.

`exact` takes laws that are phase-type, and `fitted` gives any other law a few phases. Both build the same `chain` from
a `source` and a `crew`.
"""
