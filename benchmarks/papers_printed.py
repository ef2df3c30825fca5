"""The figures that the papers print, in the order of each suite's functions."""

# Fajfar et al. 2012, Table 1: better / worse than plain DE in % of runs, by (method, perturbation) and evaluations.
FAJFAR = {
    ("de", 0.005): {50_000: "44.1 / 51.7", 150_000: "43.7 / 44.1"},
    ("de1", 0.0): {50_000: "53.5 / 43.4", 150_000: "45.1 / 48.0"},
    ("de1", 0.005): {50_000: "69.9 / 26.9", 150_000: "63.1 / 29.0"},
    ("de2", 0.0): {50_000: "52.8 / 44.1", 150_000: "45.7 / 47.4"},
    ("de2", 0.005): {50_000: "62.4 / 34.4", 150_000: "57.3 / 35.4"},
    ("de3", 0.0): {50_000: "61.4 / 34.6", 150_000: "53.0 / 37.1"},
    ("de3", 0.005): {50_000: "75.2 / 20.6", 150_000: "68.5 / 20.5"},
}

# Li et al. 2022, Tables 1 to 5: IOA's mean with 5 agents per variable, by dimension.
IOA = {10: [3.144, 0.265, 0.200, 0.112, 0.056], 50: [85.746, 0, 0.057, 0.037, 4.924e-4]}
# Tables 10 and 15, the smaller populations: mean and best cost.
COMMITMENT = [(171_744, 108_701), (360_354, 282_875)]

# Jiang et al., Table 5: means.
BILEVEL = [0.0002, 1.69e-9, 1.47e-5, 0.0034, 29.0852, 0.0012, 0.0009, 0.0023, 0.1461, 3.04e-16, 1.48e-15]
BASIC_PSO = [0.0005, 0.0115, 0.0001, 0.0034, 47.5298, 0.0014, 23.6475, 1.6815, 0.3116, 5.88e-6, 2.08e-5]

# Yan et al. 2014, Examples 1 to 7: the number of networks. Example 2 shows 10 single ones.
NETWORKS = [10, 10, 5, 15, 20, 15, 15]

# Wang and Zhang 2024, Tables 2 and 3: means after 3,000,000 evaluations.
# fmt: off
DVENN = {
    "cec2010": [0, 5.11e-11, 1.80e-2, 0, 9.66e5, 6.48e5, 0, 4.04e8, 0, 0,
                1.08e-2, 0, 4.90e2, 0, 0, 7.60e-5, 0, 7.98e3, 0, 1.00e3],
    "cec2013": [1.07e3, 0, 1.21e-3, 0, 0, 2.49e-3, 0, 0, 0, 1.51e-4, 0, 1.03e3, 0, 0, 0],
}
CSO = {
    "cec2010": [5.19e-17, 4.62e3, 4.29e-12, 1.56e12, 3.39e6, 8.15e-7, 7.77e4, 3.75e7, 6.47e7, 7.83e2,
                2.86e-11, 2.50e4, 6.21e2, 1.90e8, 9.98e3, 2.04e-11, 3.14e5, 2.39e3, 8.81e6, 1.19e3],
    "cec2013": [4.06e-17, 9.46e2, 21.6, 1.18e10, 8.07e5, 1.06e6, 1.31e7, 3.09e14,
                1.39e8, 9.08e7, 9.35e11, 1.87e3, 7.59e8, 5.85e9, 5.24e7],
}
# fmt: on
