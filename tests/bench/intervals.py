"""95% intervals for paired runs."""
import math
import statistics

# Student's t for 1 to 10 degrees of freedom.
T_95 = [12.71, 4.30, 3.18, 2.78, 2.57, 2.45, 2.36, 2.31, 2.26, 2.23]


def mean_and_margin(values):
    freedom = len(values) - 1
    if freedom == 0:
        return values[0], math.inf
    t = T_95[freedom - 1] if freedom <= len(T_95) else 1.96 + 2.7 / freedom
    return statistics.mean(values), t * statistics.stdev(values) / math.sqrt(len(values))


def ratio_of(pairs):
    """The geometric mean of first over second, and the same as text with its interval."""
    mean, margin = mean_and_margin([math.log(first / second) for first, second in pairs])
    ratio, low, high = (math.exp(value) for value in (mean, mean - margin, mean + margin))
    return ratio, f"{ratio:.2f}" + (f" ({low:.2f} to {high:.2f})" if len(pairs) > 1 else "")
