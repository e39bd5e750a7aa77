"""The convolutions of both levels, and their adjoints.

Positions come before channels: sequences are (B, L, 4), code images (B, P, C) and filters
(n, width, channels). The image's code is never dense, so that only the search for its largest
entries costs a full convolution, and that needs no gradient.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional


class Components(NamedTuple):
    """The entries (B, α) of the image's code. `place` is position × filters + filter."""

    place: Tensor
    value: Tensor


def mirrored(filters: Tensor) -> Tensor:
    """Frequency matrices as they read on the other strand."""
    return filters.flip(1, 2)


def mirrored_image(filters: Tensor) -> Tensor:
    """Image filters as they read on the other strand, where the channels' two halves swap."""
    return filters.flip(1).roll(filters.shape[2] // 2, 2)


def windows(sequences: Tensor, width: int) -> Tensor:
    """Every window (B, P, width × 4)."""
    return sequences.flatten(1).unfold(1, 4 * width, 4)


def rebuild_sequences(image: Tensor, filters: Tensor) -> Tensor:
    """Σ d ∗ x."""
    (batch, positions, _), width = image.shape, filters.shape[1]
    length = positions + width - 1
    columns = (image @ filters.flatten(1)).view(batch, positions, width, 4).transpose(1, 2)
    # Read back with rows one position shorter, column j lands j places further on.
    skewed = functional.pad(columns, (0, 0, 0, width)).flatten(1)[:, : width * length * 4]
    return skewed.reshape(batch, width, length, 4).sum(1)


def _rows(code: Components, filters: Tensor, positions: int) -> Tensor:
    """The rows of a flattened batch of images that the components cover."""
    count, height, _ = filters.shape
    device = code.place.device
    first = code.place // count + positions * torch.arange(len(code.place), device=device)[:, None]
    return (first[..., None] + torch.arange(height, device=device)).flatten()


def chosen_filters(code: Components, filters: Tensor) -> Tensor:
    """Each component's filter (B × α, h × C)."""
    return filters.flatten(1).index_select(0, code.place.flatten() % len(filters))


def patches(image: Tensor, code: Components, filters: Tensor) -> Tensor:
    """The part of the image (B × α, h × C) under each component."""
    rows = _rows(code, filters, image.shape[1])
    return image.flatten(0, 1).index_select(0, rows).view(code.place.numel(), -1)


def rebuild_image(code: Components, filters: Tensor, positions: int) -> Tensor:
    """Σ F ∗ z."""
    batch, channels = len(code.place), filters.shape[2]
    drawn = (chosen_filters(code, filters) * code.value.reshape(-1, 1)).view(-1, channels)
    blank = filters.new_zeros(batch * positions, channels)
    return blank.index_add_(0, _rows(code, filters, positions), drawn).view(batch, -1, channels)


def correlate_image(image: Tensor, filters: Tensor) -> Tensor:
    """F ⊛ image, at every place (B, positions × filters)."""
    found = functional.conv2d(image[:, None].movedim(3, 1), filters[:, None].movedim(3, 1))
    return found.movedim(1, 3).flatten(1)
