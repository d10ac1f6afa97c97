/* How `linewarp run` tells a federate's program what it is. */
#pragma once

#define SCENARIO_VARIABLE "LINEWARP_SCENARIO"
#define FEDERATE_VARIABLE "LINEWARP_FEDERATE"
#define SETTING_VARIABLE "LINEWARP_SET_%zu" /* from 0: KEY=VALUE */
#define RUN_NAME_VARIABLE "LINEWARP_RUN_NAME"
#define ALL_HERE_VARIABLE "LINEWARP_ALL_HERE" /* so they share this machine's cores */
#define TALK_VARIABLE "LINEWARP_TALK"         /* quiet or verbose */
