from motiflab.sessions.pipeline import Pipeline
from motiflab.sessions.stage import stage


class Session(Pipeline):
    @stage()
    def motifs(self, discovered):
        return discovered
