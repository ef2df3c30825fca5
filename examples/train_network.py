"""Train a small neural network with `dioa`, beside plain gradient descent: `python train_network.py`.

The network learns whether a point of the plane lies inside a ring. Every method starts from the same weights and gets
the same number of passes over the data: a loss counts as one, and so does a gradient.
"""

import numpy as np

import optimizers

HIDDEN = 12
WEIGHTS = 4 * HIDDEN + 1
LIMIT = 20.0  # optimizers need bounds
PASSES = 1500
SEEDS = range(5)


def make_data(rng, count):
    points = rng.uniform(-2, 2, (count, 2))
    radius = np.hypot(*points.T)
    return points, ((radius > 0.8) & (radius < 1.7)).astype(float)


def forward(weights, points):
    """Return the hidden layer's activity and the output before its sigmoid."""
    first, bias, second = np.split(weights[:-1], [2 * HIDDEN, 3 * HIDDEN])
    hidden = np.tanh(points @ first.reshape(2, HIDDEN) + bias)
    return hidden, hidden @ second + weights[-1]


def loss(weights, points, labels):
    """Cross-entropy."""
    _, output = forward(weights, points)
    return np.mean(np.logaddexp(0, output) - labels * output)


def gradient(weights, points, labels):
    hidden, output = forward(weights, points)
    error = ((1 + np.tanh(output / 2)) / 2 - labels) / len(labels)
    back = np.outer(error, weights[3 * HIDDEN : -1]) * (1 - hidden**2)
    return np.concatenate([(points.T @ back).ravel(), back.sum(axis=0), hidden.T @ error, [error.sum()]])


def descend(weights, data, rate):
    for _ in range(PASSES):
        weights = weights - rate * gradient(weights, *data)
    return weights


def dioa(weights, data, seed, rate):
    width = 2 * LIMIT
    best = optimizers.minimize(
        lambda w: loss(w, *data),
        [(-LIMIT, LIMIT)] * WEIGHTS,
        "dioa",
        x0=weights,
        jac=lambda w: gradient(w, *data),
        budget=PASSES * 9 // 11,  # an iteration takes at least 9 losses, and 2 gradients
        seed=seed,
        options={"spread": 2 / width, "rate": rate and rate / width**2},  # both are in terms of the unit box
    )
    assert best.nfev + best.njev <= PASSES
    return best.x


def main():
    rng = np.random.default_rng(0)
    train, test = make_data(rng, 300), make_data(rng, 1000)
    starts = [rng.uniform(-1, 1, WEIGHTS) for _ in SEEDS]
    print(f"Medians of {len(starts)} runs, after {PASSES} passes\n{'':32}training loss  test accuracy")
    for rate in (0.01, 0.1, 1.0, None):
        trained = {"dioa": [dioa(start, train, seed, rate) for seed, start in enumerate(starts)]}
        if rate:
            trained["gradient descent"] = [descend(start, train, rate) for start in starts]
        for method, networks in trained.items():
            losses = [loss(weights, *train) for weights in networks]
            right = [np.mean((forward(weights, test[0])[1] > 0) == test[1]) for weights in networks]
            print(f"{method:18}rate {rate or 'adapted':<9}{np.median(losses):13.3f}{np.median(right):15.1%}")


if __name__ == "__main__":
    main()
