"""A backup plan is a row of actions that takes a vehicle safely from where it is to its exit.

The shield holds one for every vehicle, and so does the expert once vehicles have strayed. Start at plans.py, which
defines them, and go on to rollout.py, which works one out and alone decides whether it is safe.

- search.py proposes times for one vehicle's plan to aim for, and braking.py says how long to brake for such a time.
- prioritised.py gives every vehicle of a world a plan.
- group_search.py finds other plans for the vehicles that stand in the way of an action. It does so through group.py,
  and expectations.py gives it a first guess at their times.
- store.py holds the plans' memory.
"""
