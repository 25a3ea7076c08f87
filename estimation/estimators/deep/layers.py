"""The parts that the networks are built from."""

from collections.abc import Sequence

from torch import Tensor, nn


def convolution(inputs: int, outputs: int, kernel: int, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(nn.Conv1d(inputs, outputs, kernel, stride, kernel // 2, bias=False), nn.BatchNorm1d(outputs))


def blocks(channels: int, widths: Sequence[int], depths: Sequence[int], kernel: int, pool: int) -> nn.Sequential:
    """Each block is some convolutions and a pooling. That rounds up, so no window is too short."""
    layers: list[nn.Module] = []
    for width, depth in zip(widths, depths, strict=True):
        for _ in range(depth):
            layers += [convolution(channels, width, kernel), nn.ReLU()]
            channels = width
        layers.append(nn.MaxPool1d(pool, ceil_mode=True))
    return nn.Sequential(*layers)


def dense(
    inputs: int, widths: Sequence[int], dropout: float = 0, activation: type[nn.Module] = nn.ReLU
) -> nn.Sequential:
    """Ends in SBP and DBP."""
    layers: list[nn.Module] = []
    for width in widths:
        layers += [nn.Linear(inputs, width), activation(), nn.Dropout(dropout)]
        inputs = width
    return nn.Sequential(*layers, nn.Linear(inputs, 2))


class Residual(nn.Module):
    """Two convolutions or, given a `narrow` width, a bottleneck of three."""

    def __init__(self, inputs: int, outputs: int, stride: int, narrow: int | None = None) -> None:
        super().__init__()
        if narrow:
            last = convolution(narrow, outputs, 1)
            first = [convolution(inputs, narrow, 1), nn.ReLU(), convolution(narrow, narrow, 3, stride)]
        else:
            last = convolution(outputs, outputs, 3)
            first = [convolution(inputs, outputs, 3, stride)]
        nn.init.zeros_(last.get_parameter("1.weight"))  # a block that starts as its shortcut lets a deep stack learn
        self.path = nn.Sequential(*first, nn.ReLU(), last)
        self.shortcut = nn.Identity() if (inputs, stride) == (outputs, 1) else convolution(inputs, outputs, 1, stride)

    def forward(self, maps: Tensor) -> Tensor:
        return (self.path(maps) + self.shortcut(maps)).relu()


class Recurrent(nn.Module):
    """Takes and gives (window, feature, step), as a convolution does."""

    def __init__(self, kind: type[nn.LSTM | nn.GRU], inputs: int, units: int, layers: int, both_ways: bool) -> None:
        super().__init__()
        self.cells = kind(inputs, units, layers, batch_first=True, bidirectional=both_ways)

    def forward(self, maps: Tensor) -> Tensor:
        return self.cells(maps.transpose(1, 2))[0].transpose(1, 2)


class Attention(nn.Module):
    """A mean over the steps, by weights that are learned and sum to one."""

    def __init__(self, features: int) -> None:
        super().__init__()
        self.score = nn.Sequential(nn.Linear(features, features), nn.Tanh(), nn.Linear(features, 1, bias=False))

    def weights(self, maps: Tensor) -> Tensor:
        return self.score(maps.transpose(1, 2)).squeeze(2).softmax(dim=1)

    def forward(self, maps: Tensor) -> Tensor:
        return (maps * self.weights(maps).unsqueeze(1)).sum(dim=2)
