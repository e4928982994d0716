"""A finding's summary: what moved, for how long, who made it, and which layers went with it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from tenseg._base.display import counted, listed, share_text
from tenseg._base.words import capitalised
from tenseg._episodes.shared.ledger import Ledger
from tenseg._result.explanation.wording import GRADUAL, movement_text
from tenseg._result.headline.spikes import height_text
from tenseg._result.moves import Move
from tenseg._screen.finding import Finding
from tenseg._screen.makers import Leaders, Makers
from tenseg._screen.stories import Story
from tenseg._screen.together import Cluster
from tenseg._tensor import top_caveat

#: The most layers of a cluster that a sentence names.
_NAMED = 3


class Wording:
    def __init__(
        self, ledger: Ledger, makers: Mapping[Finding, Makers], clusters: Sequence[Cluster]
    ) -> None:
        self._names, self._makers, self._unit = ledger.names, makers, ledger.names.unit
        self._clusters = {finding: cluster for cluster in clusters for finding in cluster}
        self._caveat, self._layer_text = top_caveat(ledger.data), cache(ledger.names.layer_text)
        amount = "share" if ledger.data.settings.get("normalise") else "amount"
        #: For the table's column, and for a sentence.
        self.measures = f"{ledger.noun}s", "accounts", amount
        self._nouns = f"{ledger.noun}s", "distinct accounts", f"the {amount}"

    def summaries(self, story: Story) -> Iterator[str]:
        for finding in story:
            sentences = [self._moved(finding)]
            if len(story) > 1:
                sentences.append(self._length(story[0], story[1], is_first=finding is story[0]))
            if finding in self._makers:
                sentences.append(self._made(finding, self._makers[finding]))
            if finding in self._clusters:
                others = [
                    own for own in self._clusters[finding][: _NAMED + 1] if own is not finding
                ]
                named = self._layers(others, len(self._clusters[finding]) - 1)
                sentences.append(f"It {_verb(self._clusters[finding])} together with {named}.")
            yield " ".join(sentences) + self._caveat

    def note(self, cluster: Cluster) -> str:
        starts = [finding.start for finding in cluster]
        when = self._names.during((min(starts), max(starts) + 1))
        named = self._layers(cluster, len(cluster))
        return f"{len(cluster):,} layers {_verb(cluster)} together {when}: {named}."

    def _moved(self, finding: Finding) -> str:
        noun, shown = self._nouns[finding.measure], finding.shown
        if not isinstance(shown, Move):
            return capitalised(f"{noun} {height_text(shown, self._unit)}.")
        moved = f"{noun} {movement_text(shown, self._unit)}"
        before, after = (counted(len(side), self._unit) for side in finding.sides)
        if finding.kind == "launch":
            return f"It became active after {before} with nothing: {moved}."
        if finding.kind == "silence":
            return f"It fell silent for {after}: {moved}."
        if finding.also:
            others = listed([self._nouns[measure] for measure in finding.also])
            moved += f", and {others} went {'up' if finding.is_up else 'down'} too"
        return f"{GRADUAL} " * (finding.kind == "trend") + capitalised(f"{moved}.")

    def _length(self, first: Finding, second: Finding, is_first: bool) -> str:
        length = counted(second.start - first.start, self._unit)
        story = f"a {'surge' if first.is_up else 'lull'} of {length}"
        other = second if is_first else first
        turn = f"the {other.kind} {self._names.during((other.start, other.start + 1))}"
        return (
            f"That began {story}, until {turn}."
            if is_first
            else f"That ended {story}, since {turn}."
        )

    def _made(self, finding: Finding, makers: Makers) -> str:
        what = "spike" if finding.kind == "spike" else "rise"
        extra = f"of the extra {self.measures[makers.measure]}"
        senders, receivers = makers.senders, makers.receivers
        if senders.are_most:
            is_general = 2 * len(senders.accounts) > makers.n_senders and finding.kind != "launch"
            few = "most of its senders" if is_general else "few accounts"
            few = "one account" if len(senders.accounts) == 1 else few
            share = share_text(senders.share)
            return f"The {what} came from {few}: {self._who(senders)} sent {share} {extra}."
        sentence = (
            f"The {what} came from many accounts: the top {len(senders.accounts)} sent "
            f"{share_text(senders.share)} {extra}"
        )
        if receivers.are_most:
            sentence += f", though {self._who(receivers)} received {share_text(receivers.share)}"
        return f"{sentence}."

    def _who(self, leaders: Leaders) -> str:
        return listed(list(map(self._names.account_text, leaders.accounts)))

    def _layers(self, findings: Sequence[Finding], n_in_all: int) -> str:
        named = [self._layer_text(finding.layer) for finding in findings[:_NAMED]]
        return listed(named + [counted(n_in_all - len(named), "other")] * (n_in_all > len(named)))


def _verb(cluster: Cluster) -> str:
    if all(finding.kind == "spike" for finding in cluster):
        return "spiked"
    return "went up" if cluster[0].is_up else "went down"
