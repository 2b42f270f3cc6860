"""This package holds everything that turns a view of the simulator into actions.

Start at controller.py, which defines the one interface, and at experts.py, which picks the planner that drives.

- plan_follower.py drives the plans that vehicles make as they enter, through tracking.py. batch_follower.py makes
  the same plans for all worlds in one kernel, and by_messages/ makes them over a link that delays or loses messages.
- takeover.py follows those plans until a vehicle strays, and then has recovery.py plan from the state at hand.
- shield.py changes any action after which a vehicle would have no safe plan. It and the takeover build on backup/.
- among_humans/ has the expert and the shield for mixed traffic, where no plan lasts.
- gap_acceptance.py predicts how long each vehicle would wait, for the shield and for the trainer's teacher.
"""
