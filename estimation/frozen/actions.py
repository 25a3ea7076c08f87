from estimation.estimators.frozen import from_bytes
from estimation.frozen.freezing import store_frozen, thaw_for_use
from estimation.models import FrozenModel
from studies.actions.audit import Actor, changing
from studies.models import Study


def add_frozen_model(study: Study, content: bytes, *, by: Actor) -> FrozenModel:
    frozen = from_bytes(content)
    with changing(study, by) as trail:
        return store_frozen(trail, frozen, content)


def set_estimating_uploads(model: FrozenModel, *, is_on: bool, by: Actor) -> None:
    if is_on:
        thaw_for_use(model).uncalibrated_recipe()  # refuses one that could estimate nothing
    with changing(model.study, by) as trail:
        model.estimates_uploads = is_on
        model.save(update_fields=["estimates_uploads"])
        trail.note("start estimating uploads" if is_on else "stop estimating uploads", model, str(model))
