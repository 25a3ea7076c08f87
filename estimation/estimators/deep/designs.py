"""Each network's windows and training, as in its paper. Nothing here needs PyTorch."""

from collections.abc import Mapping
from dataclasses import dataclass

from estimation.estimators.settings import Settings
from estimation.signals.filters import ECG_BAND_HZ, PULSE_BAND_HZ, Band
from studies.errors import InputError

_DEFAULT_CHANNELS = "ecg+ppg"
_CNN_BANDS = {"ecg": ECG_BAND_HZ, "ppg": PULSE_BAND_HZ}
_SEO_BANDS: dict[str, Band] = {"ecg": (0.5, 35), "ppg": (0.5, 15)}


@dataclass(frozen=True, slots=True)
class Windowing:
    channels: tuple[str, ...]
    bands_hz: tuple[Band, ...]
    window_s: float
    rate_hz: int
    is_min_max: bool  # otherwise z-scored

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.channels), round(self.window_s * self.rate_hz)


@dataclass(frozen=True, slots=True, kw_only=True)
class Design:
    name: str
    title: str
    bands_hz: Mapping[str, Band]  # of the channels that it can take
    window_s: float
    rate_hz: int = 125
    epochs: int
    is_min_max: bool = False
    filters_windows: bool = False
    takes_demographics: bool = False
    is_personal: bool = False
    has_paper_layers: bool = False  # as an option

    def windowing(self, settings: Settings) -> Windowing:
        channels = tuple((settings.channels or _DEFAULT_CHANNELS).split("+"))
        if others := [each for each in channels if each not in self.bands_hz]:
            raise InputError(f"{self.name} takes the channels {', '.join(self.bands_hz)}, not {', '.join(others)}")
        bands_hz = tuple(self.bands_hz[each] for each in channels)
        return Windowing(channels, bands_hz, settings.window_s or self.window_s, self.rate_hz, self.is_min_max)


def _of_liu(name: str, title: str) -> Design:
    bands_hz = {**_CNN_BANDS, "ppw": PULSE_BAND_HZ}
    return Design(
        name=name, title=title, bands_hz=bands_hz, window_s=5, epochs=200, is_min_max=True, takes_demographics=True
    )


DESIGNS = {
    design.name: design
    for design in (
        Design(
            name="cnn",
            title="CNN",
            bands_hz=_CNN_BANDS,
            window_s=20,
            epochs=800,
            filters_windows=True,
            has_paper_layers=True,
        ),
        Design(
            name="cnn-bigru-attention",
            title="CNN-BiGRU-attention",
            bands_hz=_SEO_BANDS,
            window_s=10,
            rate_hz=250,
            epochs=100,
            is_personal=True,
        ),
        _of_liu("vgg16", "VGG16"),
        _of_liu("resnet50", "ResNet50"),
        _of_liu("bilstm", "BiLSTM"),
        _of_liu("reslstm", "ResLSTM"),
    )
}
