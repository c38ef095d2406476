from flatsat import Ground


async def visit(ground: Ground) -> None:
    await ground.send("manoeuvres.run", plan="visit")
    await ground.wait_event("manoeuvres.gate_opened", gate="closer")
    await ground.go("Is the hold steady?")
    await ground.send("manoeuvres.go", gate="closer")
    await ground.wait_event("manoeuvres.finished", plan="visit")
