import pytest
from torch import nn

from napari_rodent_vision.learning.card import Card, load_card
from napari_rodent_vision.learning.checkpoint import Checkpoint


@pytest.mark.parametrize("ious", [(0.4, 0.2), (0.2, 0.4)], ids=["first fold best", "last fold best"])
def test_the_best_fold_is_kept_with_a_summary_of_all(ious, tmp_path):
    checkpoint = Checkpoint(tmp_path / "model")
    fold_scores = [{"iou": iou} for iou in ious]
    for scores in fold_scores:
        card = Card(kind="segmenter", encoder="small", validated_on=["dish.png"])
        card.scores = scores
        checkpoint.offer(nn.Linear(1, 1), card, merit=scores["iou"])
    checkpoint.finish(fold_scores, weak_scores={"iou": 0.5})

    stored = load_card(tmp_path / "model")
    assert stored.scores == pytest.approx({"iou": 0.4, "iou_folds_mean": 0.3, "iou_folds_sd": 0.1})
    assert "'iou' on validation is only 0.40" in stored.warnings[0]
