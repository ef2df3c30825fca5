"""What each command does to the state.

A command whose effect cannot be told makes unknown all that it might have changed. One that is in no module's
`COMMANDS` might have changed anything.
"""
