from .analyzing import analyze_many as analyze_many
from .compressing import compress_many as compress_many
from .decompressing import decompress_many as decompress_many
from .decompressing import verify_many as verify_many
from .exporting import export_many as export_many
