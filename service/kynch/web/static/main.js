import { calibrateView, calibrationView } from "./calibrations/page.js";
import { comingView } from "./coming/page.js";
import { historyView } from "./history/page.js";
import { jobsView, jobView } from "./jobs/pages.js";
import { newTestView } from "./measurements/new-test.js";
import { readingsView } from "./measurements/readings.js";
import { testsView, testView } from "./measurements/tests.js";
import { modelsView } from "./models/page.js";
import { nowView } from "./now/page.js";
import { plantsView } from "./plants/list.js";
import { newPlantView, settingsView } from "./plants/settings.js";
import { reportView } from "./report/page.js";
import { start } from "./shell/router.js";
import { simulationView } from "./simulations/page.js";
import { uploadView } from "./upload/page.js";
import { whatIfView } from "./what-if/page.js";

start({
  "": plantsView,
  plants: plantsView,
  "new-plant": newPlantView,
  "plants/:plant": nowView,
  "plants/:plant/coming": comingView,
  "plants/:plant/what-if": whatIfView,
  "plants/:plant/history": historyView,
  "plants/:plant/report": reportView,
  "plants/:plant/models": modelsView,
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
