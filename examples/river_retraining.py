"""Retrain a classifier only when it gets worse. The stream is simulated: its rule flips at sample 3,000."""

import itertools

from river import drift, metrics, tree
from river.datasets import synth

from cpmonitor.adapters.river import WbarDrift

detector = WbarDrift(window=1000, arl0=1_000_000, direction="up", dependence="none", warning_threshold=0.6)
models = {
    "retrained": drift.DriftRetrainingClassifier(tree.HoeffdingTreeClassifier(), detector),
    "never retrained": tree.HoeffdingTreeClassifier(),
}
accuracy = {name: metrics.Accuracy() for name in models}
stream = itertools.chain(*(synth.Sine(classification_function=rule, seed=rule).take(3000) for rule in (0, 1)))

for i, (x, y) in enumerate(stream):
    for name, model in models.items():
        accuracy[name].update(y, model.predict_one(x))
        model.learn_one(x, y)
    if detector.drift_detected:
        before, after = detector.last_change.before, detector.last_change.after
        print(f"sample {i}: errors rose from {before.mean:.0%} to {after.mean:.0%}, so the model was replaced")

for name, metric in accuracy.items():
    print(f"{name}: {metric.get():.1%}")
