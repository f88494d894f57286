"""Questions in a row, with Back between them."""

from collections.abc import Callable, Iterable, Mapping, MutableMapping, Sequence
from dataclasses import replace

from hal.text import Text, Words
from procedures.job import Abort, Job
from procedures.operator import Back, Choice, Message, Operator, Question

YES_NO = {"yes": Text("Yes"), "no": Text("No")}
CONFORMS = {"yes": Text("Conforms"), "no": Text("Fails")}
CORRECT = {"overview": Text("Check my entries")}

Asked = Question | Callable[[Mapping[str, str]], Question | None]
"""A question, or a function of the earlier answers that gives one, or None to skip it."""


async def form(
    operator: Operator,
    questions: Sequence[Asked],
    defaults: Mapping[str, str] | None = None,
    *,
    back: bool = False,
    given: MutableMapping[str, str] | None = None,
) -> dict[str, str]:
    """Ask a series of questions, and return the answers by key.

    Back returns to the previous question, which starts from its answer.

    `given` gains each answer as it comes, and what it holds is offered: so a form that is broken off loses nothing.
    """
    given = {} if given is None else given
    offered = {**(defaults or {}), **given}
    answered: list[tuple[int, str, str]] = []
    index = 0
    while index < len(questions):
        asked = questions[index]
        question = asked({key: answer for _, key, answer in answered}) if callable(asked) else asked
        if question is not None:
            default = offered.get(question.key, question.default)
            if not isinstance(question, Choice) or default in question.options:
                question = replace(question, default=default)
            try:
                offered[question.key] = given[question.key] = await operator.ask(question, back=back or bool(answered))
            except Back:
                if not answered:
                    raise
                index = answered.pop()[0]
                continue
            answered.append((index, question.key, offered[question.key]))
        index += 1
    return {key: answer for _, key, answer in answered}


def questions_due(questions: Sequence[Asked], answers: Mapping[str, str]) -> list[Question]:
    """The questions that a form puts to someone who gives these answers, up to the first that they lack."""
    due: list[Question] = []
    for asked in questions:
        question = asked({each.key: answers[each.key] for each in due}) if callable(asked) else asked
        if question is not None:
            due.append(question)
            if question.key not in answers:
                break
    return due


def tick(key: str, title: Words, body: Words = "", options: Mapping[str, Words] = CONFORMS) -> Choice:
    """A question on what the operator has seen. Neither answer is selected beforehand."""
    return Choice(key, title, body, options, must_choose=True)


async def set_up(job: Job, questions: Sequence[Asked], name: str = "set_up") -> None:
    """Ask for settings once, offering the last job's. Give each further group of settings its own `name`."""
    if not job.record.note(name):
        answers = await form(job.operator, questions, {**job.remembered, **job.presets}, given=job.scratch)
        await job.set(answers)
        await job.note(name, Text("Set-up"), {}, keyed=answers)


async def inspect(job: Job, items: Sequence[tuple[str, Text, Text]]) -> dict[str, bool]:
    """Go through a checklist, and return whether each item passed.

    An item is a key, a title and what to look for. Each is stored as a note, with `passed` as yes or no.
    """
    due = [tick(key, title, body) for key, title, body in items if not job.record.stands(key)]
    titles = {key: title for key, title, _ in items}
    for key, answer in (await form(job.operator, due, given=job.scratch)).items():
        await job.note(key, titles[key], {"passed": answer}, keyed=["passed"])
        del job.scratch[key]
    return {note.key: note.values["passed"] == "yes" for note in job.record.notes if note.key in titles}


async def instruct_once(job: Job, key: str, title: Text, body: Text) -> None:
    """Have something done, and put on record that it was. After a long break it is done again."""
    if not job.record.is_fresh(key):
        await job.operator.tell(Message(key, title, body))
        await job.note(key, title, {"done": "yes"}, keyed=["done"])


async def wants_another_try(operator: Operator, key: str, trouble: Text) -> bool:
    """Say what went wrong, and ask whether to try again or to end the job."""
    options = {"again": Text("Try again"), "end": Text("End job")}
    return await operator.ask(Choice(key, Text("Go on?"), trouble, options)) == "again"


async def choose_or_correct(job: Job, question: Choice) -> str:
    """Ask a question that has `CORRECT` among its options, which leads to the overview and back."""
    while (choice := await job.operator.ask(question)) in CORRECT:
        await job.overview()
    return choice


async def go_on_uncertified(job: Job, reasons: Iterable[Text]) -> None:
    """Put each reason that makes the result untrustworthy to the operator, unless it is on record already.

    The operator ends the job, or goes on for the record alone.
    """
    for reason in reasons:
        values = {"reason": str(reason)}
        if any(note.key == "invalid" and note.values == values for note in job.record.notes):
            continue
        options = {**CORRECT, "go_on": Text("Go on, invalid"), "end": Text("End job")}
        if await choose_or_correct(job, Choice("invalid", Text("No certificate"), reason, options)) == "end":
            raise Abort(reason)
        await job.note("invalid", Text("Gone on with no certificate"), values)


async def go_on_despite(job: Job, deviation: Text) -> None:
    """Put a deviation to the operator, unless it is on record already.

    A deviation leaves the result true: the operator ends the job, or goes on and it is printed.
    """
    if job.has_deviation(deviation):
        return
    options = {**CORRECT, "go_on": Text("Go on, noted"), "end": Text("End job")}
    if await choose_or_correct(job, Choice("deviation", Text("Deviation"), deviation, options)) == "end":
        raise Abort(deviation)
    await job.deviate(deviation)
