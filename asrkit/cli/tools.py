"""The commands that need no recipe."""

from asrkit.cli.init import init
from asrkit.cli.recordings import tempo, textgrid, transcribe
from asrkit.cli.score import score
from asrkit.cli.validate import validate

COMMANDS = [transcribe, textgrid, tempo, score, validate, init]
