"""All that a training has reached, and its checkpoint: a safetensors file, which holds no code."""

import json
from collections import defaultdict
from dataclasses import asdict, dataclass, field

import safetensors.torch
import torch
from torch import Tensor, nn

from estimation.estimators.deep.networks import Network
from estimation.estimators.workspace import Curve

LEARNING_RATE = 0.001

Tensors = dict[str, Tensor]


@dataclass(slots=True)
class Position:
    curve: Curve = field(default_factory=list)
    batches_done: int = 0  # of the epoch in hand
    loss_sum: float = 0  # over their windows
    kept_epoch: int = 0  # counted from 1
    is_finished: bool = False


class State:
    def __init__(self, network: Network) -> None:
        self.network, self.position = network, Position()
        self.device = network.mean_mmhg.device
        self.optimiser = torch.optim.Adam(network.parameters(), lr=LEARNING_RATE, fused=True)
        self.batch_norms = [each for each in network.modules() if isinstance(each, nn.BatchNorm1d)]
        self.kept: Tensors = {}

    def keep(self) -> None:
        self.kept = {name: each.to("cpu", copy=True) for name, each in self.network.state_dict().items()}
        self.position.kept_epoch = len(self.position.curve)

    def to_bytes(self) -> bytes:
        position = torch.tensor(list(json.dumps(asdict(self.position)).encode()), dtype=torch.uint8)
        groups = {"position": {"json": position}, "kept": self.kept}
        if not self.position.is_finished:
            groups |= {"network": self.network.state_dict(), "random": {"cpu": torch.get_rng_state()}}
            groups |= {f"adam {index}": own for index, own in self.optimiser.state_dict()["state"].items()}
            if self.device.type == "cuda":
                groups["random"]["cuda"] = torch.cuda.get_rng_state()
        return as_bytes({f"{group}/{name}": each for group, own in groups.items() for name, each in own.items()})

    def resume(self, checkpoint: bytes) -> None:
        groups: dict[str, Tensors] = defaultdict(dict)
        for path, tensor in safetensors.torch.load(checkpoint).items():
            group, name = path.split("/")
            groups[group][name] = tensor
        self.position, self.kept = Position(**json.loads(bytes(groups["position"]["json"].tolist()))), groups["kept"]
        if self.position.is_finished:
            return
        self.network.load_state_dict(groups["network"])
        adam = {int(group.split()[1]): own for group, own in groups.items() if group.startswith("adam")}
        self.optimiser.load_state_dict({**self.optimiser.state_dict(), "state": adam})
        torch.set_rng_state(groups["random"]["cpu"])
        if self.device.type == "cuda" and "cuda" in groups["random"]:
            torch.cuda.set_rng_state(groups["random"]["cuda"])


def as_bytes(tensors: Tensors) -> bytes:
    return safetensors.torch.save({name: each.cpu().contiguous() for name, each in tensors.items()})
