import { safeName, stderr } from "./output.ts";

const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";

/** The one line that shows a long step at work, in a terminal. */
export class Progress {
  #timer?: ReturnType<typeof setInterval>;
  #drawn = false;
  #since = 0;
  title = "";
  text = "";

  begin(title: string): void {
    [this.title, this.text, this.#since] = [title, "", Date.now()];
    this.resume();
  }

  resume(): void {
    if (this.title) this.#timer ??= setInterval(() => this.#draw(), 100);
  }

  /** Takes the line off the screen until `resume`. */
  pause(): void {
    if (this.#timer) clearInterval(this.#timer);
    this.#timer = undefined;
    this.erase();
  }

  end(): void {
    this.pause();
    this.title = "";
  }

  erase(): void {
    if (this.#drawn) stderr.write("\r\x1b[K");
    this.#drawn = false;
  }

  #draw(): void {
    const elapsed = Date.now() - this.#since;
    const frame = FRAMES[Math.floor(elapsed / 100) % FRAMES.length];
    const line = safeName(`${this.title} (${Math.floor(elapsed / 1000)}s)  ${this.text}`).slice(
      0,
      stderr.columns - 6,
    );
    stderr.write(`\r\x1b[K  ${stderr.paint("cyan", frame)} ${line}`);
    this.#drawn = true;
  }
}
