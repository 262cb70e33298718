"""Write a summary's methods paragraph. Each sentence comes from the model's record, the answers or the tables."""

import math
from collections import Counter
from collections.abc import Iterator
from importlib.metadata import version

import polars as pl

from har_al.learners import Classifier, Network
from har_al.learners.bodies import Identity, Perceptron
from har_al.learners.classical import FittedEstimator
from har_al.learners.correction import Corrected
from har_al.ledger import GUESSED, SIMULATED
from har_al.ledger.actions import Entry
from har_al.ledger.spot_checks import ANY, count_kinds
from har_al.models import HiddenMarkovModel, Model, MovingAverage
from har_al.models.timeline import RULE
from har_al.representations import Signals
from har_al.settings.config_file import stored_config
from har_al.study.corrected_minutes import pooled_share
from har_al.study.measure_methods import measure_sentences
from har_al.study.served import ServedAnswers, ServedWearer
from har_al.study.spot_checks import accuracy, predicted_in
from har_al.study.tables import Tables
from har_al.study.wording import counted, criteria, listed

_SAME_RATE = 1.02  # Clocks that drift give rates within this factor.
_LABELLERS = {"GraphPropagation": "label propagation", "SelfTraining": "self-training"}
_BODIES = {"Encoder", "ResNet", "InvariantResNet", "TwoBranches"}  # Those that are convolutional networks.


def methods_paragraph(tables: Tables) -> str:
    parts = _recordings, _models, _answers, _non_wear, measure_sentences, _days, _correction
    return " ".join(sentence for part in parts for sentence in part(tables))


def rates_in_words(rates: list[float]) -> str:
    """List sampling rates, with those that differ only by a clock's drift as one.

    >>> rates_in_words([12.46, 12.45, 12.5, 100]), rates_in_words([50.0])
    ('about 12.5 or 100', '50')
    """
    groups: list[list[float]] = []
    for rate in sorted(set(rates)):
        if not groups or rate > _SAME_RATE * groups[-1][0]:
            groups.append([])
        groups[-1].append(rate)
    return listed(
        [f"about {float(f'{own[len(own) // 2]:.3g}'):g}" if own[1:] else f"{own[0]:g}" for own in groups], "or"
    )


def _recordings(tables: Tables) -> Iterator[str]:
    quality = tables.frames["quality.csv"].filter(used=1)
    recorded = float(quality["recorded_minutes"].sum())
    yield (
        f"We processed {counted(len(quality), 'recording')} of {counted(quality['person'].n_unique(), 'participant')} "
        f"({recorded / 60:,.1f} hours, sampled at {rates_in_words(quality['rate_hz'].to_list())} Hz) with har-al "
        f"{version('har-al')} (PyTorch {version('torch').partition('+')[0]}, NumPy {version('numpy')})."
    )
    if tables.problems:
        yield f"{counted(len(tables.problems), 'further file')} could not be used."
    if (twice := tables.twice_minutes) >= 0.1:
        yield f"Overlaps of a participant's recordings ({twice:,.1f} min) counted once, as worn if either was."
    if len(done := quality.filter(calibrated=1)):
        before, after = done.select("calibration_error_mg", "calibrated_error_mg").mean().row(0)
        yield (
            f"Acceleration was calibrated to gravity (van Hees et al., 2014) in the {counted(len(done), 'recording')} "
            f"whose still periods allowed it, which took the mean error from {before:.1f} to {after:.1f} mg."
        )
    else:
        cause = ", since no recording's still periods gave a usable fit" if tables.model.calibrated else ""
        yield f"Acceleration was not calibrated to gravity{cause}."


def _models(tables: Tables) -> Iterator[str]:
    learned = [name for name in tables.layout.classes if name not in tables.unlearned]
    if isinstance(tables.answers, ServedAnswers):
        yield from _wearers_models([tables.answers.wearers[person] for person in tables.unlearned_for], learned)
    else:
        yield from _classifier(tables.model, learned)
    if tables.unlearned:
        yield f"The classifier had no example of {listed(tables.unlearned, 'or')}, so such time was not estimated."
    if any(own != tables.unlearned for own in tables.unlearned_for.values()):
        yield "A class that a participant's model had not learned was not estimated for them."
    if not isinstance(tables.answers, ServedAnswers):
        yield from _training(tables)


def _wearers_models(wearers: list[ServedWearer], learned: list[str]) -> Iterator[str]:
    if own := [one.model for one in wearers if one.is_own]:
        records = [model.training for model in own if model.training]
        given = _kinds(sum(record.answers for record in records), 0, 0)
        given += ["weak labels"] * any(record.weak_labeller for record in records)
        trained = f", trained on their own data with {listed(given)} in all" if given else ""
        yield f"For {counted(len(own), 'participant')}, each had a personal model{trained}."
        yield from _classifier(own[0], [name for name in learned if any(name in model.classes for model in own)])
    for model, count in Counter(one.model for one in wearers if not one.is_own).items():
        yield f"For {counted(count, 'participant')}, a starting model was used unchanged."
        yield from _classifier(model, [name for name in learned if name in model.classes])


def _classifier(model: Model, learned: list[str]) -> Iterator[str]:
    inputs = "the raw signals" if isinstance(model.embedder, Signals) else "features of the signals"
    channels = "acceleration" if model.resampler else f"the channels {', '.join(model.channels)}"
    yield (
        f"Windows of {model.length / model.rate:.3g} s, one every {model.hop / model.rate:.3g} s, of {channels} at "
        f"{model.rate:.4g} Hz were classified as {listed(learned, 'or')} by {_kind(model.trained_classifier(), model)} "
        f"on {inputs}."
    )
    if card := model.card:
        name, data = card.name or "a model", f"the data set{'s' * (len(card.data_sets) != 1)} {listed(card.data_sets)}"
        if model.resampler:
            yield f"The model was {name}, pretrained on {data}."
        elif model.training and not model.training.continued:
            yield f"The model included a neural encoder ({name}), pretrained on {data}."
        else:
            yield f"The model started from {name}, pretrained on {data}."
    if isinstance(context := model.context, HiddenMarkovModel):
        steps = {"BilateralAverage": "averaged with similar neighbours", "WearerOffset": "adapted to each wearer"}
        before = [steps.get(name := type(step).__name__, f"processed by {name}") for step in context.before]
        yield f"Class probabilities were {listed([*before, 'smoothed over time by a hidden Markov model'])}."
    elif isinstance(context, MovingAverage):
        yield f"Labels were smoothed by a moving {'vote' if context.vote else 'average'} over {context.seconds:g} s."
    elif context:
        yield f"Class probabilities were smoothed over time by {type(context).__name__}."


def _kind(classifier: Classifier, model: Model) -> str:
    if isinstance(classifier, Corrected):
        return "a starting classifier and a learned correction to it, both"
    if isinstance(classifier, FittedEstimator):
        return f"scikit-learn's {type(classifier.estimator).__name__}"
    learner = model.training.learner if model.training else "Linear" if model.resampler else None
    if not isinstance(classifier, Network):
        return f"har-al's classifier {learner or type(classifier).__name__}"
    if isinstance(classifier.body, Identity):
        return "multinomial logistic regression" if learner == "Linear" else "a linear classifier"
    if isinstance(classifier.body, Perceptron):
        return "a multilayer perceptron"
    body = type(classifier.body).__name__
    return "a convolutional neural network" if body in _BODIES else f"a neural network ({body})"


def _training(tables: Tables) -> Iterator[str]:
    if not (record := tables.model.training):
        return
    given = _kinds(record.answers, record.checks, record.imported)
    given += [f"weak labels from the rule {record.weak_labeller}"] * bool(record.weak_labeller)
    if given:
        method = _LABELLERS.get(record.labeller or "", record.labeller)
        spread = f", and on labels inferred for other windows by {method}" if method else ""
        yield f"The classifier was {'updated' if record.continued else 'trained'} on {listed(given)}{spread}."
    else:
        yield "No labels of this study changed the classifier."
    if tables.answers.are_newer_than_model:
        later = _entries_in_words([one for one in tables.answers.said.given_since(record.position) if one.label])
        yield f"It did not learn from {listed(later)} given later." if later else "Some labels were changed later."


def _answers(tables: Tables) -> Iterator[str]:
    answers, said, names = tables.answers, tables.answers.said, tables.minutes.present
    own = [entry for entry in (*said.standing, *said.imported) if entry.recording in names]
    holding = {one.answer: one for one in own if one.label and said.statuses.get(one.key) != "in conflict"}
    if given := _entries_in_words(list(holding.values())):  # A second opinion that agrees is the same label.
        yield f"In the timelines, {listed(given)} took precedence over the classifier."
    if unsure := sum(entry.label is None for entry in own):
        yield f"For {counted(unsure, 'further period')}, the answer was that the class could not be told."
    if any(entry.source == SIMULATED for entry in said.answers):
        yield "The answers were simulated from the data's own labels."
    sampled = {*answers.own_labels}.union(*(sample.drawn_from for sample in answers.samples))
    pooled = tables.minutes.totals.filter(pl.col("recording").is_in(list(sampled)))
    if said.answers and (asked := len(answers.own_labels.keys() & names)):
        if asked < len(names):
            yield f"Questions were drawn from {asked:,} of the recordings."
        limit = answers.folder and stored_config(answers.folder).get("sample_hours")
        if limit and float(pooled["minutes"].sum()) > 60 * limit and (share := pooled_share(pooled)) < 1:
            yield f"Questions were drawn from a sample of {share:.0%} of the worn time."
    if sentence := said.agreement.sentence():
        yield sentence


def _entries_in_words(entries: list[Entry]) -> list[str]:
    return _kinds(*count_kinds(entries))


def _kinds(*counts: int) -> list[str]:
    words = "answer", "spot check", "imported label"
    return [counted(count, word) for count, word in zip(counts, words, strict=True) if count]


def _non_wear(tables: Tables) -> Iterator[str]:
    wear, minutes = tables.model.wear, dict(tables.unworn_minutes)
    by_rule, by_model = minutes.pop(RULE, 0), minutes.pop(GUESSED, 0)
    yield (
        f"Periods of {wear.minutes:g} minutes or more, in which each axis's standard deviation and change of "
        f"mean stayed below {1000 * wear.threshold:g} mg in every 10 s, were classed as non-wear ({_minutes(by_rule)})."
        if wear
        else "No rule for non-wear was applied."
    )
    others = {"the classifier": by_model, "people's labels": sum(minutes.values())}
    if found := [f"{_minutes(total)} by {source}" for source, total in others.items() if total]:
        yield f"Further time was classed as non-wear: {listed(found)}."


def _minutes(total: float) -> str:
    return "under 0.1 min" if 0 < total < 0.05 else f"{total:,.1f} min"


def _days(tables: Tables) -> Iterator[str]:
    settings, days, people = tables.layout.settings, tables.days, tables.people
    for name, members in settings.groups.items():
        if learned := [member for member in members if member not in tables.unlearned]:
            yield f"Time in {listed(learned, 'or')} was also reported as {name}."
    hours, minutes = divmod(settings.day_start_seconds // 60, 60)
    zone = f" ({settings.reading.time_zone})" if settings.reading.time_zone else " on the recording's clock"
    if any("time_zone" in own for own in (settings.reading.overrides or {}).values()):
        zone = " in each participant's time zone"
    if days["weekend"].count() and settings.from_waking:
        yield (
            "Days ran from waking to waking. After an invalid night they began at the participant's median time of "
            "waking, or at midnight if no night was valid."
        )
    elif days["weekend"].count():
        yield f"Days began at {hours:02}:{minutes:02}{zone}."
    if any(math.isfinite(day) for one in tables.calendar.people.values() for day in (one.first_day, one.last_day)):
        yield "Days outside a participant's dates in the study's calendar were left out."
    if tables.calendar.parts:
        yield f"Measures were also taken within each participant's hours of {listed(tables.calendar.parts)}."
    if days["weekend"].has_nulls():
        yield "Recordings without a clock were cut into days of 24 hours from their first sample."
    if faulty := int((days["faulty_minutes"] > 0).sum()):
        kinds = dict.fromkeys(kind for one in tables.found for kind in one.facts.faults)
        fate = "excluded" if len(tables.averaged.filter(pl.col("faulty_minutes") > 0)) == 0 else "kept"
        yield f"We {fate} {counted(faulty, 'day')} with a faulty signal ({listed(list(kinds), 'or')})."
    yield (
        f"Inclusion required {criteria(settings)}. This left {days['valid'].sum()} valid of "
        f"{counted(len(days), 'day')}, and {people['included'].sum()} of {counted(len(people), 'participant')}."
    )
    if not people["included"].sum():
        yield f"Mean daily minutes are therefore over {counted(len(tables.averaged), 'day')}, whatever their wear time."
    if any(
        (days[f"filled_{word}"] > days[f"minutes_{word}"]).any() for word in tables.layout.activities.words.values()
    ):
        yield "Class minutes are given as measured, and with missing time imputed from the same minute of other days."


def _correction(tables: Tables) -> Iterator[str]:
    used, share = tables.minutes.used, accuracy(tables.checks)
    if late := tables.answers.said.added_after_checks(tables.answers.learned):
        lost = counted(len(tables.answers.said.all_checks) - len(tables.checks), "spot check")
        yield f"The {lost} from before {listed(late)} became a class served as labels only, and not to measure error."
    if not (used and share):
        yield "The classifier's error on these recordings was not measured."
        return
    stratified = ", stratified by predicted class" * any(predicted_in(check.stratum) != ANY for check in used)
    yield (
        f"Mean daily minutes were corrected for misclassification with the {counted(len(used), 'spot check')} that "
        "named a class and lay on the days averaged (prediction-powered inference; Angelopoulos et al., 2023). Spot "
        f"checks were windows drawn at random{stratified}."
    )
    if others := sum(not check.is_blind for check in used):
        yield (
            f"Of those, {len(used) - others:,} were labelled blind to the prediction, and {others:,} corrected later "
            "or labelled with it in sight."
        )
    else:
        yield "They were labelled blind to the prediction."
    if len(tables.minutes.unchecked):
        yield f"They covered {tables.minutes.coverage:.0%} of the classified time, and the rest was not corrected."
    yield (
        "The 95% intervals are quantiles of a Dirichlet posterior for each stratum, widened by half a check on each "
        "side; they cover classification error in this sample, not variation between participants. The classifier's "
        "weighted accuracy on the spot checks was "
        f"{share.value:.0%} (95% interval {share.low:.0%} to {share.high:.0%})."
    )
