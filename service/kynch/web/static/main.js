import { calibrateView, calibrationView } from "./calibrations/page.js";
import { jobsView, jobView } from "./jobs/pages.js";
import { newTestView } from "./measurements/new-test.js";
import { readingsView } from "./measurements/readings.js";
import { testsView, testView } from "./measurements/tests.js";
import { overviewView } from "./overview/page.js";
import { plantsView } from "./plants/list.js";
import { newPlantView, settingsView } from "./plants/settings.js";
import { start } from "./shell/router.js";
import { simulationView } from "./simulations/page.js";
import { uploadView } from "./upload/page.js";

start({
  "": plantsView,
  plants: plantsView,
  "new-plant": newPlantView,
  "plants/:plant": overviewView,
  "plants/:plant/readings": readingsView,
  "plants/:plant/tests": testsView,
  "plants/:plant/tests/:test": testView,
  "plants/:plant/new-test": newTestView,
  "plants/:plant/upload": uploadView,
  "plants/:plant/calibrate": calibrateView,
  "plants/:plant/calibrations/:calibration": calibrationView,
  "plants/:plant/settings": settingsView,
  "simulate/:kind": simulationView,
  jobs: jobsView,
  "jobs/:job": jobView,
});
