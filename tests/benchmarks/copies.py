from dataclasses import replace

from photonqec.changes import fragments
from photonqec.changes.draft import Draft
from photonqec.circuit.document import Experiment
from photonqec.loading.circuits import load


def memories(parts):
    """Bit-flip memories side by side, cut to this many parts."""
    memory = replace(load("bit-flip"), experiment=Experiment(), notes=())
    draft = Draft(memory)
    for j in range(1, -(-parts // len(memory.components))):
        draft = fragments.paste(draft, memory, (150 * (j % 4), 60 * (j // 4)))
    kept = dict(list(draft.root.components.items())[:parts])
    return draft.changed(components=kept).root
