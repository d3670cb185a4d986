"""Every model of velocity against a settling index, under the name by which it is asked for.

A model of the stirred index that least squares can fit needs only its `Model` and a row here.
"""

from typing import TYPE_CHECKING, Literal, TypeAlias

from kynch.science.ssvi.indexed import INDEXED_VESILIND
from kynch.science.ssvi.models import MODIFIED_VESILIND, RENKO

SSVI_MODELS = {"renko": RENKO, "modified_vesilind": MODIFIED_VESILIND}
INDEXED = "indexed_vesilind"
INDEX_MODELS = SSVI_MODELS | {INDEXED: INDEXED_VESILIND}

if TYPE_CHECKING:
    SsviModel: TypeAlias = str
    IndexModel: TypeAlias = str
else:
    SsviModel = Literal[*SSVI_MODELS]
    IndexModel = Literal[*INDEX_MODELS]
