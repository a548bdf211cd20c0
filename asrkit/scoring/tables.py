from asrkit.base.settings import Settings
class TableSettings(Settings):
    pass
