"""Sheet and rig to result: assembles a method's inputs, runs its model and its checks. Private."""
