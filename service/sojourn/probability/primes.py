"""The prime factors of whole numbers up to 2⁶⁴."""

import math
from collections import Counter
from itertools import count

# As witnesses in Miller and Rabin's test, these leave no doubt about any number of this size.
SMALL_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def prime_factors(number: int) -> Counter[int]:
    """Each prime, and its power."""
    if number == 1:
        return Counter()
    divisor = next((prime for prime in SMALL_PRIMES if number % prime == 0), None)
    if divisor == number or (divisor is None and _is_prime(number)):
        return Counter([number])
    divisor = divisor or _divisor(number)
    return prime_factors(divisor) + prime_factors(number // divisor)


def _is_prime(number: int) -> bool:
    twos = ((number - 1) & (1 - number)).bit_length() - 1
    odd = (number - 1) >> twos
    return all(
        pow(base, odd, number) == 1 or any(pow(base, odd << step, number) == number - 1 for step in range(twos))
        for base in SMALL_PRIMES
    )


def _divisor(composite: int) -> int:
    """Pollard's rho: a walk repeats modulo a factor long before it does modulo the whole."""
    shifts, found = count(1), composite
    while found == composite:
        shift, slow, fast, found = next(shifts), 2, 2, 1
        while found == 1:
            slow = (slow * slow + shift) % composite
            fast = ((fast * fast + shift) ** 2 + shift) % composite
            found = math.gcd(slow - fast, composite)
    return found
