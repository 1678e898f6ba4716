"""The generalized expansion method as the papers list it (Fig. 4 of Brito et al.)."""

from ._expansion import expansion_method

METHOD = expansion_method(
    "gem-forward", "One pass of Smith's formula, which counts blocked jobs as lost.", holding=False
)
