"""Rebuild demo.npz: simulate sequences, train a small network on them, and score it.

Run as `python data/make_demo.py`. It needs torch, and takes about a minute.
"""

from pathlib import Path

import numpy as np
import torch

LENGTH, TRAINING, SHIPPED, EPOCHS = 200, 24_000, 2_000, 8
TASKS = ("stem", "blood")

# Consensus, chance of being in a sequence, and effect on each task.
PLANTED = {
    "Oct4-Sox2": ("CATTGTNATGCAAAT", 0.35, (1.3, 0.0)),
    "Klf4": ("GCCMCRCCC", 0.30, (0.9, 0.0)),
    "GATA1": ("WGATAAGR", 0.35, (0.0, 1.0)),
    "PU.1": ("AAAGAGGAAGT", 0.25, (0.0, 1.2)),
    "AP-1": ("RTGASTCAY", 0.30, (1.0, 1.0)),
    "CREB": ("RTGACGTCAY", 0.08, (1.0, 1.0)),
    "Snail": ("RCAGGTGY", 0.20, (-1.0, 0.0)),
}
IUPAC = {"N": "ACGT", "M": "AC", "R": "AG", "W": "AT", "S": "CG", "Y": "CT"}


def frequencies(consensus: str) -> np.ndarray:
    allowed = np.array([[base in IUPAC.get(code, code) for base in "ACGT"] for code in consensus])
    return 0.92 * allowed / allowed.sum(1, keepdims=True) + 0.02


def simulate(n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Sequences (n, LENGTH), and noisy activities (n, tasks) that add up their sites' effects."""
    codes = rng.choice(4, (n, LENGTH), p=[0.28, 0.22, 0.22, 0.28])
    activity = rng.normal(0, 0.2, (n, len(TASKS)))
    slots = rng.permuted(np.tile(np.arange(len(PLANTED)), (n, 1)), axis=1)
    slot_width = LENGTH // len(PLANTED)
    for index, (consensus, chance, effect) in enumerate(PLANTED.values()):
        ppm = frequencies(consensus)
        for row in np.flatnonzero(rng.random(n) < chance):
            site = (rng.random((len(ppm), 1)) > ppm.cumsum(1)[:, :3]).sum(1)
            mismatches = (ppm[np.arange(len(ppm)), site] < 0.1).sum()
            activity[row] += np.array(effect) * 0.6**mismatches
            start = slots[row, index] * slot_width + rng.integers(slot_width - len(ppm))
            codes[row, start : start + len(ppm)] = site if rng.random() < 0.5 else 3 - site[::-1]
    return codes, activity


class Network(torch.nn.Module):
    """One convolution on both strands, summed over positions."""

    def __init__(self) -> None:
        super().__init__()
        self.convolution = torch.nn.Conv1d(4, 48, 17, padding=8)
        self.head = torch.nn.Linear(48, len(TASKS))

    def forward(self, one_hot: torch.Tensor) -> torch.Tensor:
        strands = one_hot, one_hot.flip(1, 2)
        found = [torch.nn.functional.softplus(self.convolution(x - 0.25) - 3, 2) for x in strands]
        return self.head((found[0] + found[1]).sum(2))


def encode(codes: np.ndarray) -> torch.Tensor:
    return torch.eye(4)[codes].transpose(1, 2).contiguous()


def train(codes: np.ndarray, activity: np.ndarray) -> Network:
    network = Network()
    inputs, targets = encode(codes), torch.tensor(activity, dtype=torch.float32)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.02)
    batches = EPOCHS * -(-len(inputs) // 64)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.03, total_steps=batches)
    for _ in range(EPOCHS):
        for rows in torch.randperm(len(inputs)).split(64):
            optimiser.zero_grad()
            torch.nn.functional.mse_loss(network(inputs[rows]), targets[rows]).backward()
            optimiser.step()
            schedule.step()
    return network


def hypothetical_scores(network: Network, codes: np.ndarray) -> np.ndarray:
    """Gradients (tasks, n, LENGTH, 4), less their mean over the four bases."""
    inputs = encode(codes).requires_grad_()
    totals = network(inputs).sum(0)
    gradients = torch.stack([torch.autograd.grad(t, inputs, retain_graph=True)[0] for t in totals])
    return (gradients - gradients.mean(2, keepdim=True)).transpose(2, 3).numpy()


def main() -> None:
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    network = train(*simulate(TRAINING, rng))
    codes, activity = simulate(SHIPPED, rng)
    predicted = network(encode(codes)).detach().numpy()
    for index, task in enumerate(TASKS):
        correlation = np.corrcoef(predicted[:, index], activity[:, index])[0, 1]
        print(f"{task}: held-out correlation {correlation:.2f}")
    scores = hypothetical_scores(network, codes)
    scale = np.float32(np.abs(scores).max() / 32767)
    np.savez_compressed(
        Path(__file__).with_name("demo.npz"),
        codes=codes.astype(np.uint8),
        scores=(np.rint(scores / scale / 16) * 16).clip(-32767, 32767).astype(np.int16),  # 12 bits
        scale=scale,
        tasks=np.array(TASKS),
    )


if __name__ == "__main__":
    main()
