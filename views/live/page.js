// What the page must do in the browser. All that it shows is decided by the server.
const essaim = {
  model: (name) => Bokeh.documents[0].get_model_by_name(name),

  // The tab keeps its edits and its drafts of rules, apart for each scenario.
  open(scenario, inbox) {
    this.scenario = `essaim ${scenario}`
    inbox.tags = [this.kept("edits") ?? "[]", this.kept("drafts") ?? "{}"]
    // The server is frames ahead of what is on the screen, so a click is judged by the press.
    addEventListener("pointerdown", () => (this.pressed = {...this.model("agents").data}), true)
    addEventListener("scroll", () => this.placeNotice(), true)
    addEventListener("wheel", () => setTimeout(() => this.placeNotice(), 200), true)
    addEventListener("resize", () => this.placeNotice())
    addEventListener("keydown", (event) => event.key == "Escape" && this.say("", "", null))
  },
  kept(what) {
    return sessionStorage.getItem(`${this.scenario} ${what}`)
  },
  keep(what, text) {
    sessionStorage.setItem(`${this.scenario} ${what}`, text)
  },
  keepDraft(editor, text) {
    const [key, applied] = editor.tags, drafts = JSON.parse(this.kept("drafts") ?? "{}")
    drafts[key] = text.trim() == applied ? undefined : text
    this.keep("drafts", JSON.stringify(drafts))
    // Bokeh reports no input that is the same as the last, though the text was replaced since.
    editor.setv({value_input: "\0"}, {silent: true, sync: false})
  },

  // A message floats beside its cause, so that nothing moves to make room for it.
  say(text, kind, cause) {
    const notice = document.getElementById("notice")
    Object.assign(notice, {textContent: text, className: kind, hidden: !text})
    this.cause = cause
    this.placeNotice()
  },
  placeNotice() {
    const notice = document.getElementById("notice")
    const cause = !notice.hidden && this.model(this.cause)
    if (!cause) return
    const box = Bokeh.index.get_one(cause).el.getBoundingClientRect()
    const [x, y] = box.top < 50 ? [box.left, box.bottom + 8] : [box.right + 10, box.top - 4]
    const within = (at, room) => `${Math.max(8, Math.min(at, room - 8))}px`
    notice.style.left = within(x, innerWidth - notice.offsetWidth)
    notice.style.top = within(y, innerHeight - notice.offsetHeight)
  },

  // Asks for the next frame once this one is painted, and no sooner than `gap` ms after the last.
  pace(receipt, frame, gap) {
    requestAnimationFrame(() => {
      const wait = Math.max(5, (this.askedAt ?? 0) + gap - performance.now())
      this.askedAt = performance.now() + wait
      setTimeout(() => (receipt.tags = [frame]), wait)
    })
  },

  // Chooses the agent nearest to a click, within 16 pixels.
  pick(plot, tap) {
    const {x, y, id} = this.pressed, {x_scale, y_scale} = Bokeh.index.get_one(plot).frame
    let [least, nearest] = [16, ""]
    id.forEach((each, n) => {
      const gap = Math.hypot(x_scale.compute(x[n]) - tap.sx, y_scale.compute(y[n]) - tap.sy)
      if (gap < least) [least, nearest] = [gap, `${each}`]
    })
    this.model("agent-id").value = nearest
    if (nearest) this.model("tabs").active = 2
  },

  download(text) {
    const href = URL.createObjectURL(new Blob([text], {type: "application/toml"}))
    Object.assign(document.createElement("a"), {href, download: "scenario.toml"}).click()
  },

  lost() {
    document.getElementById("lost").hidden = false
  },
}
