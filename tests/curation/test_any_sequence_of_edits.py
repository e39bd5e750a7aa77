"""Any sequence of edits conserves sites, undoes exactly, and replays from disk."""

import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import motiflab as ml
from tests.planting import snapshot

picks = st.integers(0, 10**6)
has_motifs = precondition(lambda self: len(self.session.motifs) > 0)


def test_the_laws_hold(finished):
    class Curator(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.folder = Path(tempfile.mkdtemp())
            self.session = ml.open_session(shutil.copytree(finished, self.folder / "s"))
            self.everything = np.sort(self.session.seqlets.sites.ids)
            self.states, self.at = [snapshot(self.session.motifs)], 0
            self.members = {}

        def motif(self, pick):
            return self.session.motifs[pick % len(self.session.motifs)]

        def sites(self, pick):
            rng = np.random.default_rng(pick)
            return rng.choice(self.everything, rng.integers(1, 120), replace=False)

        def attempt(self, edit, *arguments):
            with suppress(ml.InputError):  # a refused edit must leave the state as it was
                edit(*arguments)
                self.states[self.at + 1 :] = [snapshot(self.session.motifs)]
                self.at += 1

        @has_motifs
        @rule(a=picks, b=picks)
        def merge(self, a, b):
            self.attempt(self.session.merge, self.motif(a), self.motif(b))

        @has_motifs
        @rule(a=picks, name=st.sampled_from(["split", "flip", "trim", "drop"]))
        def edit_one(self, a, name):
            self.attempt(getattr(self.session, name), self.motif(a))

        @has_motifs
        @rule(a=picks, b=picks, move=st.booleans())
        def split_off_or_move(self, a, b, move):
            arguments = self.motif(a), self.sites(b)
            self.attempt(
                *(
                    (self.session.move, *arguments[::-1])
                    if move
                    else (self.session.split, *arguments)
                )
            )

        @rule(a=picks, name=st.sampled_from(["create", "drop_sites"]))
        def edit_sites(self, a, name):
            self.attempt(getattr(self.session, name), self.sites(a))

        @has_motifs
        @rule(a=picks, start=st.integers(-10, 55), width=st.integers(0, 40), shift=st.booleans())
        def reframe(self, a, start, width, shift):
            if shift:
                self.attempt(self.session.shift, self.motif(a), start)
            else:
                self.attempt(self.session.trim, self.motif(a), start, start + width)

        @has_motifs
        @rule(
            a=picks,
            name=st.sampled_from(["rename", "tag", "untag", "note"]),
            text=st.text(max_size=5),
        )
        def label(self, a, name, text):
            self.attempt(getattr(self.session, name), self.motif(a), text)

        @rule()
        def undo(self):
            assert self.session.undo() == (self.at > 0)
            self.at = max(self.at - 1, 0)

        @rule()
        def redo(self):
            assert self.session.redo() == (self.at < len(self.states) - 1)
            self.at = min(self.at + 1, len(self.states) - 1)

        @rule()
        def restart_and_replay(self):
            for entry in self.session.path.glob("cache/motifs-*"):
                entry.unlink()
            self.session = ml.open_session(self.session.path)

        @invariant()
        def state_is_exact_and_sites_are_conserved(self):
            motifs = self.session.motifs
            assert snapshot(motifs) == self.states[self.at]
            held = np.concatenate([motifs.unassigned.ids, *(motif.sites.ids for motif in motifs)])
            assert np.array_equal(np.sort(held), self.everything)
            assert len(set(motifs.ids)) == len(motifs)
            for motif in motifs:
                members = frozenset(motif.sites.ids.tolist())
                assert members and self.members.setdefault(motif.id, members) == members

        def teardown(self):
            shutil.rmtree(self.folder)

    run_state_machine_as_test(Curator, settings=settings(max_examples=30, stateful_step_count=25))
