"""The six networks. docs/deep-models.md says which sizes are the papers' and which were chosen."""

import math
from collections.abc import Callable

import torch
from torch import Tensor, nn

from estimation.estimators.deep.layers import Attention, Recurrent, Residual, blocks, convolution, dense

_LEAST_WIDTH = 4
_MOST_SDS = 5  # of a demographic fact, so that a mistyped one cannot swamp the waveform

Scale = Callable[[int], int]
Parts = tuple[nn.Module, nn.Module, nn.Module]


class Network(nn.Module):
    """A `body` makes features at each step, a `pool` sums the steps up, and a `head` adds the demographics.

    It works in scaled units. The scales are buffers, so they are saved with the weights.
    """

    fact_means: Tensor
    fact_sds: Tensor
    mean_mmhg: Tensor  # NaN for a pressure that it has never seen
    scale_mmhg: Tensor  # one for both pressures, so that the loss is their plain MSE

    def __init__(self, parts: Parts, facts: int) -> None:
        super().__init__()
        self.body, self.pool, self.head = parts
        for name, size in {"fact_means": facts, "fact_sds": facts, "mean_mmhg": 2, "scale_mmhg": 1}.items():
            self.register_buffer(name, torch.ones(size))

    def forward(self, windows: Tensor, facts: Tensor) -> Tensor:
        return self._from_steps(self.body(windows), facts)

    def estimate(self, windows: Tensor, facts: Tensor) -> tuple[Tensor, Tensor | None]:
        """Pressures in mmHg and, if it has attention, the weight of each step."""
        steps = self.body(windows)
        pressures = self.mean_mmhg + self.scale_mmhg * self._from_steps(steps, facts)
        return pressures, self.pool.weights(steps) if isinstance(self.pool, Attention) else None

    def _from_steps(self, steps: Tensor, facts: Tensor) -> Tensor:
        scaled = ((facts - self.fact_means) / self.fact_sds).nan_to_num(0).clamp(-_MOST_SDS, _MOST_SDS)
        return self.head(torch.cat([self.pool(steps).flatten(1), scaled], dim=1))


def build(name: str, shape: tuple[int, int], facts: int, width: float = 1) -> Network:
    """`shape` is a window's channels and samples. `width` multiplies that of every layer."""
    return Network(_PARTS[name](*shape, facts, lambda size: max(_LEAST_WIDTH, round(size * width))), facts)


def _cnn(channels: int, samples: int, facts: int, wide: Scale) -> Parts:
    body = blocks(channels, [wide(32), wide(64), wide(128)], depths=(2, 2, 2), kernel=7, pool=4)
    features = wide(128) * math.ceil(samples / 4**3)
    return body, nn.Dropout(0.3), dense(features + facts, [wide(256), wide(64)])


def _cnn_as_published(channels: int, samples: int, facts: int, wide: Scale) -> Parts:
    """One batch norm to a block, after both its convolutions, and sigmoids between the dense layers."""
    layers: list[nn.Module] = []
    for width in (wide(32), wide(64), wide(128)):
        layers += [
            nn.Conv1d(channels, width, 7, padding=3),
            nn.ReLU(),
            nn.Conv1d(width, width, 7, padding=3),
            nn.ReLU(),
        ]
        layers += [nn.BatchNorm1d(width), nn.MaxPool1d(4, ceil_mode=True)]
        channels = width
    features = channels * math.ceil(samples / 4**3)
    head = dense(features + facts, [wide(256), wide(64)], activation=nn.Sigmoid)
    return nn.Sequential(*layers), nn.Dropout(0.3), head


def _cnn_bigru_attention(channels: int, _samples: int, facts: int, wide: Scale) -> Parts:
    convolutions = blocks(channels, [wide(each) for each in (64, 128, 256, 512)], (2, 2, 3, 3), kernel=3, pool=3)
    body = nn.Sequential(convolutions, Recurrent(nn.GRU, wide(512), wide(64), layers=1, both_ways=True))
    return body, Attention(2 * wide(64)), dense(2 * wide(64) + facts, [])


def _vgg16(channels: int, _samples: int, facts: int, wide: Scale) -> Parts:
    body = blocks(channels, [wide(each) for each in (64, 128, 256, 512, 512)], (2, 2, 3, 3, 3), kernel=3, pool=2)
    return body, nn.AdaptiveAvgPool1d(7), dense(7 * wide(512) + facts, [wide(4096), wide(4096)], dropout=0.5)


def _stem(channels: int, width: int) -> list[nn.Module]:
    return [convolution(channels, width, 7, stride=2), nn.ReLU(), nn.MaxPool1d(3, 2, padding=1)]


def _resnet50(channels: int, _samples: int, facts: int, wide: Scale) -> Parts:
    layers, inputs = _stem(channels, wide(64)), wide(64)
    for narrow, depth, stride in ((64, 3, 1), (128, 4, 2), (256, 6, 2), (512, 3, 2)):
        for index in range(depth):
            layers.append(Residual(inputs, wide(4 * narrow), 1 if index else stride, wide(narrow)))
            inputs = wide(4 * narrow)
    return nn.Sequential(*layers), nn.AdaptiveAvgPool1d(1), dense(inputs + facts, [])


def _bilstm(channels: int, _samples: int, facts: int, wide: Scale) -> Parts:
    # Min-max scaled samples all lie on one side of zero, where gates learn slowly.
    body = nn.Sequential(nn.BatchNorm1d(channels), Recurrent(nn.LSTM, channels, wide(128), layers=2, both_ways=True))
    return body, nn.AdaptiveAvgPool1d(1), dense(2 * wide(128) + facts, [wide(128)])


def _reslstm(channels: int, _samples: int, facts: int, wide: Scale) -> Parts:
    layers, inputs = _stem(channels, wide(64)), wide(64)
    for width, stride in ((64, 1), (128, 2), (256, 2), (512, 2)):
        layers.append(Residual(inputs, wide(width), stride))
        inputs = wide(width)
    body = nn.Sequential(*layers, Recurrent(nn.LSTM, inputs, wide(128), layers=1, both_ways=False))
    return body, nn.AdaptiveAvgPool1d(1), dense(wide(128) + facts, [wide(128)])


_PARTS = {
    "cnn": _cnn,
    "cnn-as-published": _cnn_as_published,
    "cnn-bigru-attention": _cnn_bigru_attention,
    "vgg16": _vgg16,
    "resnet50": _resnet50,
    "bilstm": _bilstm,
    "reslstm": _reslstm,
}
