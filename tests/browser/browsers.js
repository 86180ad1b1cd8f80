// Launches the browser that `TEST_BROWSER` names: `chromium`, which is the default, or `firefox`.

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { chromium, firefox } from "playwright-core";

const name = process.env.TEST_BROWSER ?? "chromium";
assert(["chromium", "firefox"].includes(name), "TEST_BROWSER must be chromium or firefox");
export const isFirefox = name === "firefox";

/** The options of a test that needs what the driver cannot do in Firefox. */
export const skipInFirefox = (reason) => ({ skip: isFirefox && reason });

/** The program that an environment variable names, or else the first of some that is on PATH. */
function program(variable, names) {
  const onPath = (name) => process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, name));
  const found = process.env[variable] ?? names.flatMap(onPath).find(fs.existsSync);
  assert(found, `no ${names[0]} on PATH; install it, or name one in ${variable}`);
  return found;
}

function launchChromium() {
  return chromium.launch({
    executablePath: program("CHROMIUM", ["chromium", "chromium-browser", "google-chrome"]),
    // Chromium cannot use its sandbox as root.
    chromiumSandbox: process.getuid?.() !== 0,
    ignoreDefaultArgs: ["--hide-scrollbars"],
    args: ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP plain.test 127.0.0.1"],
  });
}

/** What Firefox would otherwise ask of the network by itself. */
const QUIET = {
  "app.normandy.enabled": false,
  "app.update.disabledForTesting": true,
  "browser.chrome.guess_favicon": false,
  "browser.region.network.url": "",
  "browser.safebrowsing.update.enabled": false,
  "browser.topsites.contile.enabled": false,
  "datareporting.policy.dataSubmissionEnabled": false,
  "dom.push.connection.enabled": false,
  "extensions.systemAddon.update.enabled": false,
  "extensions.update.enabled": false,
  "media.gmp-manager.updateEnabled": false,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
  "network.dns.disablePrefetch": true,
  "network.prefetch-next": false,
  "network.trr.mode": 5,
  "services.settings.server": "data:,#remote-settings-dummy/v1",
  "toolkit.telemetry.unified": false,
};

/** Sends whatever is still asked of another host to a proxy that hangs up. Loopback addresses go past it. */
async function deadEnd() {
  const proxy = net.createServer((socket) => socket.destroy()).listen(0, "127.0.0.1").unref();
  await once(proxy, "listening");
  const { address, port } = proxy.address();
  return {
    "network.proxy.type": 1,
    "network.proxy.http": address,
    "network.proxy.http_port": port,
    "network.proxy.ssl": address,
    "network.proxy.ssl_port": port,
    "network.proxy.allow_bypass": false,
    "network.proxy.failover_direct": false,
    "network.proxy.no_proxies_on": "plain.test",
    "network.dns.localDomains": "plain.test",
  };
}

async function launchFirefox(preferences) {
  return firefox.launch({
    // This channel is a stock Firefox, over WebDriver BiDi. It is why package.json names one version of
    // playwright-core: from 1.65 that sends `emulation.setMediaFeaturesOverride`, which ESR 153 lacks.
    channel: "moz-firefox",
    executablePath: program("FIREFOX", ["firefox-esr", "firefox"]),
    // Without this, a release ignores `services.settings.server`.
    env: { ...process.env, MOZ_REMOTE_SETTINGS_DEVTOOLS: "1" },
    firefoxUserPrefs: {
      ...QUIET,
      ...(await deadEnd()),
      // Pages may read the clipboard without asking.
      "dom.events.testing.asyncClipboard": true,
      // The driver's clicks and keys do not reach a frame in another process.
      "fission.webContentIsolationStrategy": 0,
      ...preferences,
    },
  });
}

/** The browsers that have been launched, by their preferences. */
const browsers = new Map();

function browserWith(preferences) {
  const key = JSON.stringify(preferences);
  if (!browsers.has(key)) browsers.set(key, isFirefox ? launchFirefox(preferences) : launchChromium());
  return browsers.get(key);
}

/** Takes Playwright's options for a context, and `firefoxPreferences`. */
export async function newContext({ firefoxPreferences, ...options }) {
  if (!isFirefox) return (await browserWith({})).newContext({ permissions: ["clipboard-read", "clipboard-write"], ...options });
  // The driver ignores these two options, so they take a Firefox of their own.
  const preferences = {
    "layout.css.prefers-color-scheme.content-override": options.colorScheme === "dark" ? 0 : 1,
    "javascript.enabled": options.javaScriptEnabled ?? true,
    ...firefoxPreferences,
  };
  return (await browserWith(preferences)).newContext(options);
}

export async function closeContexts() {
  for (const browser of await Promise.all(browsers.values())) await Promise.all(browser.contexts().map((context) => context.close()));
}

export async function closeBrowsers() {
  for (const browser of await Promise.all(browsers.values())) await browser.close();
}
