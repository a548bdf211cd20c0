from asrkit.pipeline.stages.recognition import *
from asrkit.pipeline.stages.data import evaluation_sets
def goals(exp, chosen, cur):
    def mk(s):
        def build(out):
            t=references(exp,s,"dev")
            w,e=tune(recognised(exp,s,"dev"),results_column(s),t,exp.settings.score,extra=False)
            return f"{w} {100*e/sum(map(len,t.values())):.2f}"
        return Step(f"score/{s.name}",7,build,[recognition_step(exp,s,"dev")])
    return [mk(s) for s in chosen]
