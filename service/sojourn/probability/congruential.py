"""Linear congruential generators, for teaching. The simulator does not use them."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

from sojourn.model.generators import LONGEST_SHUFFLED_PERIOD, MOST_VALUES, Lcg, LcgRequest, LcgSequence
from sojourn.model.rules import require_at_most
from sojourn.probability.primes import prime_factors

# No prime divides a modulus more often, so by then a generator is in its cycle.
LONGEST_LEAD_IN = 64
BELOW_ONE = math.nextafter(1.0, 0.0)


def is_quick(request: LcgRequest) -> bool:
    return request.count <= 2_000 and request.generator.modulus <= 2**32 and request.shuffle_with is None


def generate(request: LcgRequest) -> LcgSequence:
    require_at_most(request.count, MOST_VALUES, "values", "/count")
    generator, picker = request.generator, request.shuffle_with
    stream = _values(generator) if picker is None else _shuffled(generator, picker, request.table_size)
    values, cycle = list(islice(stream, request.count)), period(generator)
    modulus, multiplicative = generator.modulus, generator.increment % generator.modulus == 0
    longest = _carmichael(modulus) if multiplicative else modulus

    conditions = list(_hull_dobell(generator))
    full = all(holds for holds, _ in conditions)
    reasons = [reason for holds, reason in conditions if holds == full]
    if multiplicative:
        verdict = "reaches that" if cycle == longest else f"has a period of {cycle}"
        reasons = [
            f"With no increment, 0 leads only to itself, and the period is at most {longest}. This one {verdict}."
        ]
        reasons += _multiplicative_faults(generator, longest)
    return LcgSequence(
        values=values,
        uniforms=[min(value / modulus, BELOW_ONE) for value in values],
        full_period=full,
        reasons=reasons,
        period=cycle if picker is None else _shuffled_period(generator, picker, request.table_size),
        longest_period=longest,
    )


def _values(generator: Lcg) -> Iterator[int]:
    multiplier, increment, modulus, value = generator.multiplier, generator.increment, generator.modulus, generator.seed
    while True:
        value = (multiplier * value + increment) % modulus
        yield value


def _shuffled(generator: Lcg, picker: Lcg, size: int) -> Iterator[int]:
    source = _values(generator)
    table = list(islice(source, size))
    for pick, fresh in zip(_values(picker), source, strict=True):
        slot = size * pick // picker.modulus
        yield table[slot]
        table[slot] = fresh


def _hull_dobell(generator: Lcg) -> Iterator[tuple[bool, str]]:
    """The period is full exactly when all of these hold."""
    modulus, less = generator.modulus, generator.multiplier - 1
    shared = math.gcd(generator.increment, modulus)
    yield shared == 1, f"The increment and the modulus share {'no factor' if shared == 1 else f'the factor {shared}'}."
    for divisor in sorted(prime_factors(modulus)) + [4] * (modulus % 4 == 0):
        holds = less % divisor == 0
        yield holds, f"{divisor} divides the modulus, {'and also' if holds else 'but not'} the multiplier less 1."


def _multiplicative_faults(generator: Lcg, longest: int) -> Iterator[str]:
    modulus = generator.modulus
    if (shared := math.gcd(generator.seed, modulus)) > 1:
        yield f"The seed and the modulus share the factor {shared}."
    if (shared := math.gcd(generator.multiplier, modulus)) > 1:
        yield f"The multiplier and the modulus share the factor {shared}."
    elif (order := period(generator.model_copy(update={"seed": 1}))) < longest:
        yield f"The multiplier is not a primitive element: its powers repeat after {order}."


def _carmichael(modulus: int) -> int:
    """The highest order that any multiplier has."""
    orders = (
        2 ** (power - 2) if prime == 2 and power > 2 else (prime - 1) * prime ** (power - 1)
        for prime, power in prime_factors(modulus).items()
    )
    return math.lcm(*orders)


def period(generator: Lcg) -> int:
    """It divides the number of invertible maps x → ax + c, and a jump ahead tests any divisor."""
    inside = _ahead(generator, generator.seed, LONGEST_LEAD_IN)
    multiples = generator.modulus, _carmichael(generator.modulus)
    return _least_divisor(multiples, lambda steps: _ahead(generator, inside, steps) == inside)


def _ahead(generator: Lcg, value: int, steps: int) -> int:
    multiplier, increment, modulus = generator.multiplier, generator.increment, generator.modulus
    while steps:
        if steps % 2:
            value = (multiplier * value + increment) % modulus
        multiplier, increment, steps = multiplier**2 % modulus, (multiplier + 1) * increment % modulus, steps // 2
    return value


def _least_divisor(parts: tuple[int, ...], repeats_after: Callable[[int], bool]) -> int:
    """The period of something that is known to repeat after the product of `parts`."""
    length = math.prod(parts)
    for prime in {prime for part in parts for prime in prime_factors(part)}:
        while length % prime == 0 and repeats_after(length // prime):
            length //= prime
    return length


def _shuffled_period(generator: Lcg, picker: Lcg, size: int) -> int | None:
    common = math.lcm(period(generator), period(picker))
    if common > LONGEST_SHUFFLED_PERIOD:
        return None
    # One round of both refills every slot that is still in use.
    start = LONGEST_LEAD_IN + common
    cycle = list(islice(_shuffled(generator, picker, size), start, start + common))
    return _least_divisor((common,), lambda steps: cycle[steps:] + cycle[:steps] == cycle)
