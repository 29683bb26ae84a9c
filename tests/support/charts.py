"""Pointing at a chart, by the site's wall clock."""

import re


def pixel(page, wall_clock):
    box = page.locator(".nsewdrag").first.bounding_box()
    across = page.evaluate("time => document.querySelector('.plot')._fullLayout.xaxis.d2p(time)", wall_clock)
    return box["x"] + across, box["y"] + box["height"] / 2


def readout(page, wall_clock):
    page.mouse.move(0, 0)
    page.wait_for_selector(".hoverlayer .legendtext", state="detached")
    page.mouse.move(*pixel(page, wall_clock))
    page.wait_for_selector(".hoverlayer .legendtext")
    lines = page.locator(".hoverlayer .legendtext").all_text_contents()
    return {name: (time, value) for time, name, value in (re.match(r"(.*?)\s\s(.*): (.*)", x).groups() for x in lines)}


def drag(page, start, end):
    page.mouse.move(*pixel(page, start))
    page.mouse.down()
    page.mouse.move(*pixel(page, end), steps=3)
    page.mouse.up()


def click_on(page, wall_clock):
    readout(page, wall_clock)
    page.mouse.down()
    page.mouse.up()
