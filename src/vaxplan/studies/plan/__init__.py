"""The main job: where to send the doses, what that averts, and how sure that is."""

from vaxplan.studies.plan.study import Plan, demo, plan

__all__ = ["Plan", "demo", "plan"]
