"""The learner that is taught by clicked points: named parts of an animal, or the cells of a culture."""
