"""How a release is named and described, in plain text, wherever it is cited."""

from benchgen.suite import package
from benchgen.suite.stored import StoredSuite

DISSERTATION_TITLE = (
    "A Benchmarking Framework for Sensitivity and Comparative Analysis of Energy Harvesting "
    "Strategies via Retractable Wind Energy Conversion Systems"
)
DISSERTATION = f"Guy Gadola (2019). {DISSERTATION_TITLE}. PhD dissertation, University of Pittsburgh."


def title(suite: StoredSuite) -> str:
    text = "asos-bench benchmark suite for retractable wind harvesters"
    if suite.synthetic:
        text += " (SYNTHETIC data)"
    if not suite.complete:
        text += " (INCOMPLETE)"
    return text


def description(suite: StoredSuite) -> str:
    sentences = []
    if suite.synthetic:
        sentences.append(package.SYNTHETIC)
    if suite.provenance.drawn_from:
        sentences.append(suite.provenance.drawn_from)
    if not suite.complete:
        failed = ", ".join(suite.provenance.failures)
        sentences.append(f"INCOMPLETE: something failed for {failed}.")
    sentences.append("One-minute airport wind for training and comparing controllers of retractable wind harvesters.")
    sentences.append(f"It was built with the {suite.method} method.")
    sentences.append(f"Stations: {', '.join(suite.stations)}.")
    if not suite.synthetic:
        sentences.append(f"Wind: {package.NOAA}.")
    for notice in suite.provenance.notices:
        sentences.append(f"Prices: {notice}")
    return " ".join(sentences)
